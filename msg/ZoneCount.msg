string name
bool known                              # False while no detector is being fused, or tf lacks its frame.
float64 unknown_for                     # For how many seconds that was so, in all. The counts lack that time.
uint64 entries
uint64 exits
uint64[] occupants                      # Their ids.
float64[] dwell                         # The seconds since each of them entered.
