package snap

import (
	"cmp"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// WalletField is where a request picks its wallet.
const WalletField = "additionalInfo.walletCode"

// ErrUnknownWallet refuses a code that is none of the provider's.
var ErrUnknownWallet = malformed(
	WalletField,
	"Send the code of one of this provider's wallets, or leave it out",
)

// CheckTokenRequest checks the body of service 73.
func (r Request) CheckTokenRequest() error {
	f := fieldsOf(r.Body)
	grant := cmp.Or(f.text("grantType", 64), f.text("grant_type", 64))
	switch {
	case grant == "":
		f.refuse(models.ErrMissingField.At("grantType"))
	case !strings.EqualFold(grant, "client_credentials"):
		f.refuse(malformed("grantType", "Send client_credentials"))
	}
	return f.err
}

// Inquiry reads the body of service 37: the top-up that the partner means to order.
func (r Request) Inquiry() (models.Order, error) {
	f := fieldsOf(r.Body)
	order := r.order(f)
	return order, f.err
}

// scrubbed returns a text that is kept for good, without what is never stored.
func scrubbed(text string) string { return models.HideSecrets(models.Redact(text)) }

// Order reads the body of service 38. Its details are kept for good and shown
// to staff, so each that has room for a secret is scrubbed.
func (r Request) Order() (models.Order, error) {
	f := fieldsOf(r.Body)
	f.require("partnerReferenceNo")
	order := r.order(f)
	order.Details.CustomerName = scrubbed(f.private("customerName", 255, r.Cipher))
	order.Details.SessionID = f.text("sessionId", 25)
	order.Details.CategoryID = f.code("categoryId", 10)
	order.Details.Notes = scrubbed(f.text("notes", 255))
	if f.find("feeAmount") != nil {
		order.Details.PartnerFee = f.amount("feeAmount").String()
	}
	return order, f.err
}

func (r Request) order(f *fields) models.Order {
	if r.Linked == "" {
		f.require("customerNumber")
	}
	f.require("amount")
	order := models.Order{
		PartnerReference: f.text("partnerReferenceNo", 64),
		ExternalID:       r.ExternalID,
		Customer:         f.customer(r.Cipher, r.Linked),
		Net:              f.amount("amount"),
		Wallet:           strings.ToUpper(f.text(WalletField, 20)),
	}
	order.Details = r.Device.describe(models.OrderDetails{
		Channel: models.HideSecrets(r.Channel),
		// The standard allows 25 characters, too few for the milliseconds that SDKs send.
		TransactionDate: f.text("transactionDate", 40),
	})
	if r.Linked != "" {
		keepToLink(f, &order, r.Linked)
	}
	return order
}

// StatusQuery reads the body of service 39.
func (r Request) StatusQuery() (models.TopupQuery, error) {
	f := fieldsOf(r.Body)
	f.require("serviceCode")
	query := models.TopupQuery{
		PartnerReference: f.text("originalPartnerReferenceNo", 64),
		Reference:        f.text("originalReferenceNo", 64),
		ExternalID:       f.text("originalExternalId", 64),
	}
	if query == (models.TopupQuery{}) {
		missing := models.ErrMissingField.At("originalPartnerReferenceNo")
		f.refuse(missing.With("Hint", "Or send originalReferenceNo or originalExternalId"))
	}
	if f.code("serviceCode", 64) != string(models.ServiceTopup) {
		f.refuse(malformed("serviceCode", "Send 38"))
	}
	return query, f.err
}

// PackageQuery reads the body of a request for a key package, which may be
// empty, and returns the id of any package that it acknowledges.
func (r Request) PackageQuery() (acknowledged int64, err error) {
	if len(Minify(r.Body)) == 0 {
		return 0, nil
	}
	f := fieldsOf(r.Body)
	acknowledged, err = models.Optional(models.ParseID)(f.code("acknowledge", 19))
	if err != nil {
		f.refuse(malformed("acknowledge", "Send the packageId that you were given"))
	}
	return acknowledged, f.err
}

// BalanceQuery reads the body of service 11, which may be empty, and returns
// its partnerReferenceNo.
func (r Request) BalanceQuery() (string, error) {
	if len(Minify(r.Body)) == 0 {
		return "", nil
	}
	f := fieldsOf(r.Body)
	reference := f.text("partnerReferenceNo", 64)
	return reference, f.err
}
