"""A solver in a child process, where it can crash, hang or fill its memory and harm no one."""
