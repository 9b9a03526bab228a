uint32[2] kp
