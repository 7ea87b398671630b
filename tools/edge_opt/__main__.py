import sys

from edge_opt import main

sys.exit(main())
