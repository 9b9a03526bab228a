# Someone has entered or left a zone, or crossed a line.
std_msgs/Header header
uint64 id
string uuid
string kind                             # enter, leave, cross_in or cross_out.
string name                             # Of the zone or the line.
float64 dwell                           # With leave, the seconds that they stayed; otherwise 0.
