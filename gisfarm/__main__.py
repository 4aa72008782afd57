from gisfarm.cli.app import main

main()
