from modtwin.cli import main

main()
