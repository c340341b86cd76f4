import sys

if __name__ == "__main__":
    if not sys.flags.safe_path:  # `python -m` would let a user's random.py stand in for Python's
        sys.path.append(sys.path.pop(0))
    from cdwsim.cli import main

    main()
