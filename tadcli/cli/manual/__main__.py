from pathlib import Path

from tadcli.cli.manual import generated_files
from tadcli.cli.manual.codes_table import PAGE, with_fresh_table
from tadcli.storage.atomic import write_text

for name, text in generated_files().items():
    write_text(Path(name), text)
write_text(Path(PAGE), with_fresh_table(Path(PAGE).read_text(encoding="utf-8")))
