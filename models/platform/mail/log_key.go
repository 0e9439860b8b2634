package mail

// LogKey is the template that tells an auditor how to come to trust the audit log's new key.
const LogKey = "log_key"
