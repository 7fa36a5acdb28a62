from dstcast.cli import main

main()
