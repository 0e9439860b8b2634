package models

// DocumentPart is how much of a document is encrypted, stored and held in memory at a time.
const DocumentPart = 256 << 10
