from tadcli.cli.app import main

main()
