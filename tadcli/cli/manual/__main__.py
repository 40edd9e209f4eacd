from pathlib import Path

from tadcli.cli.manual import generated_files
from tadcli.storage.atomic import write_text

for name, text in generated_files().items():
    write_text(Path(name), text)
