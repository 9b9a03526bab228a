builtin_interfaces/Time stamp
uint8[] data
uint32 size
