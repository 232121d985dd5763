from factored_astar.cli import main

if __name__ == "__main__":
    main()
