"""What the whole-body QP is asked for, one task a file."""
