package paths

import "net/url"

// Transactions lists top-ups and forwarded money together.
const Transactions = "/transactions"

// Transaction is a forwarded transaction's page. A top-up's reference leads on to its own.
func Transaction(reference string) string {
	return Transactions + "/" + url.PathEscape(reference)
}

// TransactionAuthority says what let a forwarded transaction through.
func TransactionAuthority(reference string) string { return Transaction(reference) + "/authority" }
