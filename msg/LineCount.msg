string name
bool known                              # False while no detector is being fused, or tf lacks its frame.
float64 unknown_for                     # For how many seconds that was so, in all. The counts lack that time.
uint64 crossed_in                       # Onto the left, looking from its `from` toward its `to`.
uint64 crossed_out
