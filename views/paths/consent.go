package paths

import "strings"

// The pages of linked wallets, and of the messages that their consumers get.
const (
	OwnLinks   = "/wallet-links" // the consumer's own
	Links      = "/links"
	SMS        = "/sms"
	SMSGateway = "/sms/gateway"
	SMSTest    = "/sms/test"

	DemoSMS        = "/demo/sms"
	DemoSMSGateway = "/demo/sms-gateway"
	DemoRedirect   = "/demo/linked"
)

// Link is a link's page, or one below it.
func Link(reference string, below ...string) string {
	return strings.Join(append([]string{Links, reference}, below...), "/")
}
