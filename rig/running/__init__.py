"""Starting, resuming, following and stopping runs, singly, in sequence or under pytest."""
