package snap

import (
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// Charges is what services 38 and 39 add.
type Charges struct {
	FeeAmount    Amount `json:"feeAmount,omitzero"`
	GrossAmount  Amount `json:"grossAmount,omitzero"`
	BalanceAfter Amount `json:"balanceAfter,omitzero"`
}

// chargesOf says what a top-up has cost. One that failed or was refunded has
// cost nothing, and of a pending one it is not known.
func chargesOf(topup models.Topup) Charges {
	if topup.Elsewhere {
		return Charges{}
	}
	switch topup.Status {
	case models.TopupSucceeded:
		return Charges{
			FeeAmount:    IDR(topup.Fee),
			GrossAmount:  IDR(topup.Gross()),
			BalanceAfter: IDR(topup.BalanceAfter),
		}
	case models.TopupFailed, models.TopupRefunded:
		return Charges{
			FeeAmount:    IDR(0),
			GrossAmount:  IDR(0),
			BalanceAfter: IDR(topup.BalanceAfter),
		}
	default:
		return Charges{}
	}
}

type refusalBody struct {
	Result
	ReferenceNo        string `json:"referenceNo,omitempty"`
	PartnerReferenceNo string `json:"partnerReferenceNo,omitempty"`
}

// RefusalAnswer names the order that an error is about. Either reference may be empty.
func RefusalAnswer(reference, partnerReference string) Answer {
	body := &refusalBody{ReferenceNo: reference, PartnerReferenceNo: partnerReference}
	return Answer{Body: body, PartnerReference: partnerReference}
}

type inquiryBody struct {
	Result
	PartnerReferenceNo     string `json:"partnerReferenceNo,omitempty"`
	CustomerNumber         string `json:"customerNumber,omitempty"`
	CustomerName           string `json:"customerName,omitempty"`
	CustomerMonthlyInLimit string `json:"customerMonthlyInLimit,omitempty"`
	MinAmount              Amount `json:"minAmount"`
	MaxAmount              Amount `json:"maxAmount"`
	Amount                 Amount `json:"amount"`
	FeeAmount              Amount `json:"feeAmount"`
	FeeType                string `json:"feeType"`
}

// InquiryAnswer answers service 37. The cipher is the client's, or nil.
func InquiryAnswer(quote models.Quote, cipher models.FieldCipher) Answer {
	body := &inquiryBody{
		PartnerReferenceNo: quote.PartnerReference,
		CustomerNumber:     encrypted(cipher, quote.Customer),
		CustomerName:       encrypted(cipher, quote.CustomerName),
		MinAmount:          IDR(quote.Terms.MinAmount),
		MaxAmount:          IDR(quote.Terms.MaxAmount),
		Amount:             IDR(quote.Net),
		FeeAmount:          IDR(quote.Terms.FeeFor(quote.Net)),
		FeeType:            "Admin fee",
	}
	if quote.MonthlyCap > 0 {
		body.CustomerMonthlyInLimit = strconv.FormatInt(int64(quote.MonthlyCap/models.Rupiah), 10)
	}
	return Answer{Case: Successful, Body: body, PartnerReference: quote.PartnerReference}
}

type topupBody struct {
	Result
	ReferenceNo        string  `json:"referenceNo,omitempty"`
	PartnerReferenceNo string  `json:"partnerReferenceNo,omitempty"`
	SessionID          string  `json:"sessionId,omitempty"`
	CustomerNumber     string  `json:"customerNumber,omitempty"`
	Amount             Amount  `json:"amount"`
	AdditionalInfo     Charges `json:"additionalInfo,omitzero"`
}

// TopupAnswer answers service 38. The cipher is the client's, or nil.
func TopupAnswer(topup models.Topup, cipher models.FieldCipher) Answer {
	body := &topupBody{
		ReferenceNo:        topup.Reference,
		PartnerReferenceNo: topup.PartnerReference,
		SessionID:          topup.Details.SessionID,
		CustomerNumber:     encrypted(cipher, topup.Customer),
		Amount:             IDR(topup.Net),
		AdditionalInfo:     chargesOf(topup),
	}
	return Answer{Case: caseOfTopup(topup), Body: body, PartnerReference: topup.PartnerReference}
}

func caseOfTopup(topup models.Topup) Case {
	if topup.Status == models.TopupPending {
		return InProgress
	}
	if err := topup.Err(); err != nil {
		return CaseOf(err)
	}
	return Successful
}

type statusBody struct {
	Result
	OriginalReferenceNo        string  `json:"originalReferenceNo,omitempty"`
	OriginalPartnerReferenceNo string  `json:"originalPartnerReferenceNo,omitempty"`
	OriginalExternalID         string  `json:"originalExternalId,omitempty"`
	ServiceCode                string  `json:"serviceCode"`
	LatestTransactionStatus    string  `json:"latestTransactionStatus"`
	TransactionStatusDesc      string  `json:"transactionStatusDesc"`
	Amount                     Amount  `json:"amount"`
	AdditionalInfo             Charges `json:"additionalInfo,omitzero"`
}

// StatusAnswer answers service 39.
func StatusAnswer(topup models.Topup) Answer {
	code, description := statusOf(topup.Status)
	if topup.Status == models.TopupFailed {
		// The standard allows 50 characters, so only the first sentence is sent.
		cause, _, _ := strings.Cut(CaseOf(topup.Err()).Message, ".")
		description += ": " + cause
	}
	body := &statusBody{
		OriginalReferenceNo:        topup.Reference,
		OriginalPartnerReferenceNo: topup.PartnerReference,
		OriginalExternalID:         topup.ExternalID,
		ServiceCode:                string(models.ServiceTopup),
		LatestTransactionStatus:    code,
		TransactionStatusDesc:      description,
		Amount:                     IDR(topup.Net),
		AdditionalInfo:             chargesOf(topup),
	}
	answer := Answer{Case: Successful, Body: body, PartnerReference: topup.PartnerReference}
	isScripted := topup.Mode == models.Sandbox && models.SandboxScript(topup.Customer).InProgress
	if isScripted && topup.Status == models.TopupPending {
		answer.Case = InProgress
	}
	return answer
}

// The standard's codes for the status of a transaction. Any other is still under way.
const (
	StatusSuccess   = "00"
	StatusPending   = "03"
	StatusRefunded  = "04"
	StatusCancelled = "05"
	StatusFailed    = "06"
	StatusNotFound  = "07"
)

func statusOf(status models.TopupStatus) (code, description string) {
	switch status {
	case models.TopupSucceeded:
		return StatusSuccess, "Success"
	case models.TopupFailed:
		return StatusFailed, "Failed"
	case models.TopupRefunded:
		return StatusRefunded, "Refunded"
	default:
		return StatusPending, "Pending"
	}
}

type balanceBody struct {
	Result
	PartnerReferenceNo string        `json:"partnerReferenceNo,omitempty"`
	AccountNo          string        `json:"accountNo,omitempty"`
	Name               string        `json:"name,omitempty"`
	AccountInfos       []accountInfo `json:"accountInfos"`
}

type accountInfo struct {
	BalanceType      string `json:"balanceType"`
	Amount           Amount `json:"amount"`
	AvailableBalance Amount `json:"availableBalance"`
}

// BalanceAnswer answers service 11, with the balance of the caller's consumer
// if it has one, and else with the client's own.
func BalanceAnswer(caller models.Caller, partnerReference string, balance models.Money) Answer {
	body := &balanceBody{
		PartnerReferenceNo: partnerReference,
		AccountNo:          caller.Client.PublicID,
		Name:               caller.Partner.Name,
		AccountInfos: []accountInfo{
			{BalanceType: "Cash", Amount: IDR(balance), AvailableBalance: IDR(balance)},
		},
	}
	if caller.Consumer != nil {
		body.AccountNo = encrypted(caller.Cipher, caller.Consumer.Wallet.Number)
		body.Name = encrypted(caller.Cipher, caller.Consumer.Wallet.Name)
	}
	return Answer{Case: Successful, Body: body, PartnerReference: partnerReference}
}
