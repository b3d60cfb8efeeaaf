# Log nothing.
{}
