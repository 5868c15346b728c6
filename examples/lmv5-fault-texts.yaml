# yaml-language-server: $schema=../schemas/map.schema.json
#
# The built-in LMV5 map with fault texts of your own. Use it with `map: ./lmv5-fault-texts.yaml`.
# Take the codes from your burner's documentation: a wrong text sends a technician to the wrong part.
name: lmv5-fault-texts
extends: lmv5

points:
  - name: error_code
    texts: # added to the built-in texts; the AZL5 shows codes in hexadecimal
      0x21: "safety loop open: check the limiters and the low water cutoff"
