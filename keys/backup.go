package keys

import _ "filippo.io/age" // backups are age files
