package paths

// The pages of service accounts.
const (
	ServiceAccounts   = "/service-accounts"
	NewServiceAccount = "/service-accounts/new"
)

// ServiceAccount is the page of one, or one below it.
func ServiceAccount(id int64, below ...string) string { return item(ServiceAccounts, id, below) }
