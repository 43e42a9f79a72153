version: 1
description: One Pioneer behind its guard, steered by Twist messages on /robot/teleop.
builder: pioneer
