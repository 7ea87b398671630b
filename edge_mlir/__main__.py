import sys

from edge_mlir.cli import main

sys.exit(main())
