"""`python -m tinydem` is the `tinydem` command."""

from ._cli import main

raise SystemExit(main())
