package standin

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// The standard's cases that the core answers with.
var (
	badRequest     = snap.CaseOf(models.ErrUnreadable)
	unauthorized   = snap.CaseOf(models.ErrSignature)
	unsupported    = snap.CaseOf(models.ErrMethod)
	conflict       = snap.CaseOf(models.ErrExternalIDUsed)
	inconsistent   = snap.CaseOf(models.ErrInconsistent)
	unknownAccount = snap.CaseOf(models.ErrUnknownCustomer)
	invalidStatus  = snap.Case{Status: 404, Number: 0, Message: "Invalid Transaction Status"}
	notFound       = snap.Case{Status: 404, Number: 1, Message: "Transaction Not Found"}
	unknownBill    = snap.Case{Status: 404, Number: 12, Message: "Invalid Bill/Virtual Account"}
	invalidAmount  = snap.Case{Status: 404, Number: 13, Message: "Invalid Amount"}
	paidBill       = snap.Case{Status: 404, Number: 14, Message: "Paid Bill"}
)

func explained(outcome snap.Case, why string) snap.Case {
	outcome.Message += ". " + why
	return outcome
}

// text is a field that is short enough to keep.
type text string

const maxText = 256

func (t *text) UnmarshalJSON(value []byte) error {
	if len(value) > maxText {
		return errors.New("a field is too long")
	}
	return (*snap.Text)(t).UnmarshalJSON(value)
}

// amount is snap.Amount, short enough to keep.
type amount struct {
	Value    text `json:"value"`
	Currency text `json:"currency"`
}

func amountOf(money models.Money) amount {
	if money == 0 {
		return amount{}
	}
	return amount{Value: text(money.String()), Currency: snap.Currency}
}

// money is zero for an amount that is absent, or cannot be read.
func (a amount) money() models.Money {
	money, _ := models.ParseDecimal(string(a.Value))
	return money
}

// call is a request whose assertion is good.
type call struct {
	client  string
	service models.ServiceSpec
	payment models.Payment // if the service moves money
	fields
}

// fields is all that the core reads of a body.
type fields struct {
	virtualAccount
	PartnerReferenceNo, OriginalPartnerReferenceNo, OriginalReferenceNo text
	BeneficiaryAccountNo, BeneficiaryAccountNumber, BeneficiaryBankCode text
	QRContent                                                           text
	Amount                                                              amount
}

func (f fields) beneficiary() text {
	return cmp.Or(f.BeneficiaryAccountNo, f.BeneficiaryAccountNumber)
}

func readCall(claims assertion, body []byte) (call, error) {
	service, _ := models.StandardService(claims.Service)
	received := call{client: claims.Subject, service: service}
	if len(body) > 0 && json.Unmarshal(body, &received.fields) != nil {
		const hint = "A field has the wrong type, or is too long"
		return call{}, models.ErrUnreadable.With("Hint", hint)
	}
	if !service.MovesMoney() {
		return received, nil
	}
	forwarded, err := snap.Request{Body: body}.Forwarded()
	if err != nil {
		return call{}, err
	}
	received.payment, err = forwarded.Payment(service)
	return received, err
}

// answer has the fields of every service. Each fills in its own.
type answer struct {
	outcome snap.Case

	ResponseCode    string `json:"responseCode"`
	ResponseMessage string `json:"responseMessage"`

	ReferenceNo        text   `json:"referenceNo,omitzero"`
	PartnerReferenceNo text   `json:"partnerReferenceNo,omitzero"`
	BulkID             text   `json:"bulkId,omitzero"`
	PartnerBulkID      text   `json:"partnerBulkId,omitzero"`
	Amount             amount `json:"amount,omitzero"`
	QRContent          text   `json:"qrContent,omitzero"`

	BeneficiaryAccountNo     text `json:"beneficiaryAccountNo,omitzero"`
	BeneficiaryAccountNumber text `json:"beneficiaryAccountNumber,omitzero"`
	BeneficiaryAccountName   text `json:"beneficiaryAccountName,omitzero"`
	BeneficiaryBankCode      text `json:"beneficiaryBankCode,omitzero"`

	OriginalReferenceNo        text           `json:"originalReferenceNo,omitzero"`
	OriginalPartnerReferenceNo text           `json:"originalPartnerReferenceNo,omitzero"`
	ServiceCode                models.Service `json:"serviceCode,omitzero"`
	LatestTransactionStatus    text           `json:"latestTransactionStatus,omitzero"`

	RefundNo        text   `json:"refundNo,omitzero"`
	PartnerRefundNo text   `json:"partnerRefundNo,omitzero"`
	RefundAmount    amount `json:"refundAmount,omitzero"`

	// VirtualAccountData is one account, or in a report a list of them.
	VirtualAccountData json.RawMessage `json:"virtualAccountData,omitzero"`
}

// newReference returns the core's own name for something.
func newReference() text { return text("CR" + rand.Text()[:14]) }

// trimmed drops the spaces that pad a virtual account's number.
func (t text) trimmed() text { return text(strings.TrimSpace(string(t))) }
