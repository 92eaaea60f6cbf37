import sys

from fraggraph.cli import main

sys.exit(main())
