from bayesmd.cli import main

main()
