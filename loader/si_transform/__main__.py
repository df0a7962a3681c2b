from si_transform.cli import main

main()
