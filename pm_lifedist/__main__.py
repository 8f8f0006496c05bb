"""`python -m pm_lifedist` is the command `pm-lifedist`."""

from pm_lifedist._api.cli.launch import main

if __name__ == "__main__":
    raise SystemExit(main())
