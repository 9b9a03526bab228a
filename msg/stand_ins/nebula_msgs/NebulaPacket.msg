builtin_interfaces/Time stamp
uint8[] data
