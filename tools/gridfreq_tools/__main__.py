from gridfreq_tools.cli import main

raise SystemExit(main())
