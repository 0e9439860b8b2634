package paths

// The pages that take over what an old system had.
const (
	ImportProviderKey = "/provider-keys/import"
	ImportReferences  = "/paid-references"
)
