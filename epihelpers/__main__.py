"""`python -m epihelpers` is the `epihelpers` command."""

from epihelpers.run.cli import main

raise SystemExit(main())
