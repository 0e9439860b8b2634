package models

// ObjectCustomer is a consumer, whose id is their number.
const ObjectCustomer ObjectKind = "customer"

// CustomerObject names a consumer in the audit log.
func CustomerObject(number string) Object {
	return Object{Kind: ObjectCustomer, ID: number, Name: number}
}

// What a consumer does on Gerbang's own pages, with a live wallet. The fraud rules count these.
var (
	ConsumerSignedIn = action("consumer_signed_in")
	ConsumerRefused  = action("consumer_refused") // for a wrong code or PIN
)

var consumerFacts []Fact
