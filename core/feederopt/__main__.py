from feederopt.cli import main

main()
