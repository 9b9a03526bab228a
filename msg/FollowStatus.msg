# How following goes.
std_msgs/Header header
string state                            # seen, predicted or lost; idle while nobody is chosen.
uint64 id                               # Of the track that they have, or had last. It can change while they are hidden.
string uuid
builtin_interfaces/Duration unseen_for
