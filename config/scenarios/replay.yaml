version: 1
description: A recorded bag or log folder, played through the live fix and pose filter on simulated time.
builder: replay
