package snap

import (
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// Currency is the only one that Gerbang moves.
const Currency = "IDR"

// Amount is money on the wire.
type Amount struct {
	Value    string `json:"value"`
	Currency string `json:"currency"`
}

// IDR returns the wire form of an amount.
func IDR(amount models.Money) Amount { return Amount{amount.String(), Currency} }

// Answer is the body of any response. Each service fills in its own fields.
type Answer struct {
	Case Case `json:"-"`

	ResponseCode    string `json:"responseCode"`
	ResponseMessage string `json:"responseMessage"`

	AccessToken string `json:"accessToken,omitempty"`
	TokenType   string `json:"tokenType,omitempty"`
	ExpiresIn   string `json:"expiresIn,omitempty"`

	AccessTokenExpiryTime  string `json:"accessTokenExpiryTime,omitempty"`
	RefreshToken           string `json:"refreshToken,omitempty"`
	RefreshTokenExpiryTime string `json:"refreshTokenExpiryTime,omitempty"`

	ReferenceNo        string `json:"referenceNo,omitempty"`
	PartnerReferenceNo string `json:"partnerReferenceNo,omitempty"`
	SessionID          string `json:"sessionId,omitempty"`

	OriginalReferenceNo        string `json:"originalReferenceNo,omitempty"`
	OriginalPartnerReferenceNo string `json:"originalPartnerReferenceNo,omitempty"`
	OriginalExternalID         string `json:"originalExternalId,omitempty"`
	ServiceCode                string `json:"serviceCode,omitempty"`
	LatestTransactionStatus    string `json:"latestTransactionStatus,omitempty"`
	TransactionStatusDesc      string `json:"transactionStatusDesc,omitempty"`

	CustomerNumber         string `json:"customerNumber,omitempty"`
	CustomerName           string `json:"customerName,omitempty"`
	CustomerMonthlyInLimit string `json:"customerMonthlyInLimit,omitempty"`
	MinAmount              Amount `json:"minAmount,omitzero"`
	MaxAmount              Amount `json:"maxAmount,omitzero"`
	Amount                 Amount `json:"amount,omitzero"`
	FeeAmount              Amount `json:"feeAmount,omitzero"`
	FeeType                string `json:"feeType,omitempty"`

	AccountNo    string        `json:"accountNo,omitempty"`
	Name         string        `json:"name,omitempty"`
	AccountInfos []AccountInfo `json:"accountInfos,omitempty"`

	MerchantID   string `json:"merchantId,omitempty"`
	LinkID       string `json:"linkId,omitempty"`
	UnlinkResult string `json:"unlinkResult,omitempty"`

	PackageID string `json:"packageId,omitempty"`
	Delivery  string `json:"delivery,omitempty"`
	FileName  string `json:"fileName,omitempty"`
	Content   []byte `json:"content,omitempty"`

	AdditionalInfo AdditionalInfo `json:"additionalInfo,omitzero"`
}

// Encode returns the answer's body, with the code and the message of its case.
func (a Answer) Encode(service models.Service) []byte {
	body, _ := json.Marshal(a.coded(service)) // it is only text
	return body
}

func (a Answer) coded(service models.Service) Answer {
	a.ResponseCode, a.ResponseMessage = a.Case.Code(service), a.Case.Message
	return a
}

// Encrypted returns the answer as a client with that cipher gets it. The cipher may be nil.
func (a Answer) Encrypted(cipher models.FieldCipher) Answer {
	for _, field := range []*string{&a.CustomerNumber, &a.CustomerName} {
		if cipher != nil && *field != "" {
			*field = cipher.Encrypt(*field)
		}
	}
	return a
}

// AccountInfo is one balance in the answer of service 11.
type AccountInfo struct {
	BalanceType      string `json:"balanceType"`
	Amount           Amount `json:"amount"`
	AvailableBalance Amount `json:"availableBalance"`
}

// AdditionalInfo is what Gerbang adds to the standard's fields.
type AdditionalInfo struct {
	Charges
	LinkID string `json:"linkId,omitempty"`
	Scopes string `json:"scopes,omitempty"`
}

// Charges is what services 38 and 39 add.
type Charges struct {
	FeeAmount    Amount `json:"feeAmount,omitzero"`
	GrossAmount  Amount `json:"grossAmount,omitzero"`
	BalanceAfter Amount `json:"balanceAfter,omitzero"`
}

// chargesOf says what a top-up has cost. One that failed or was refunded has cost nothing, and of a pending one it is not known.
func chargesOf(topup models.Topup) Charges {
	switch topup.Status {
	case models.TopupSucceeded:
		return Charges{IDR(topup.Fee), IDR(topup.Gross()), IDR(topup.BalanceAfter)}
	case models.TopupFailed, models.TopupRefunded:
		return Charges{IDR(0), IDR(0), IDR(topup.BalanceAfter)}
	default:
		return Charges{}
	}
}

// TokenAnswer answers service 73.
func TokenAnswer(token string, lifetime time.Duration) Answer {
	return Answer{Case: Successful, AccessToken: token, TokenType: "Bearer", ExpiresIn: strconv.Itoa(int(lifetime.Seconds()))}
}

// InquiryAnswer answers service 37.
func InquiryAnswer(quote models.Quote) Answer {
	answer := Answer{
		Case:               Successful,
		PartnerReferenceNo: quote.PartnerReference,
		CustomerNumber:     quote.Customer, CustomerName: quote.CustomerName,
		MinAmount: IDR(quote.Terms.MinAmount), MaxAmount: IDR(quote.Terms.MaxAmount),
		Amount: IDR(quote.Net), FeeAmount: IDR(quote.Terms.FeeFor(quote.Net)), FeeType: "Admin fee",
	}
	if quote.MonthlyCap > 0 {
		answer.CustomerMonthlyInLimit = strconv.FormatInt(int64(quote.MonthlyCap/models.Rupiah), 10)
	}
	return answer
}

// TopupAnswer answers service 38.
func TopupAnswer(topup models.Topup) Answer {
	answer := Answer{
		Case:        Successful,
		ReferenceNo: topup.Reference, PartnerReferenceNo: topup.PartnerReference, SessionID: topup.Details.SessionID,
		CustomerNumber: topup.Customer, Amount: IDR(topup.Net), AdditionalInfo: AdditionalInfo{Charges: chargesOf(topup)},
	}
	if topup.Status == models.TopupPending {
		answer.Case = InProgress
	} else if err := topup.Err(); err != nil {
		answer.Case = CaseOf(err)
	}
	return answer
}

// StatusAnswer answers service 39.
func StatusAnswer(topup models.Topup) Answer {
	answer := Answer{
		Case:                Successful,
		OriginalReferenceNo: topup.Reference, OriginalPartnerReferenceNo: topup.PartnerReference, OriginalExternalID: topup.ExternalID,
		ServiceCode: string(models.ServiceTopup), Amount: IDR(topup.Net), AdditionalInfo: AdditionalInfo{Charges: chargesOf(topup)},
	}
	if answer.LatestTransactionStatus, answer.TransactionStatusDesc = statusOf(topup.Status); topup.Status == models.TopupFailed {
		cause, _, _ := strings.Cut(CaseOf(topup.Err()).Message, ".") // the standard allows 50 characters
		answer.TransactionStatusDesc += ": " + cause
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

// BalanceAnswer answers service 11 with the client's own balance.
func BalanceAnswer(caller models.Caller, partnerReference string, balance models.Money) Answer {
	return Answer{
		Case:               Successful,
		PartnerReferenceNo: partnerReference, AccountNo: caller.Client.PublicID, Name: caller.Partner.Name,
		AccountInfos: []AccountInfo{{BalanceType: "Cash", Amount: IDR(balance), AvailableBalance: IDR(balance)}},
	}
}

// PackageAnswer hands a key package to a partner's system.
func PackageAnswer(issued models.KeyPackage, content []byte) Answer {
	return Answer{Case: Successful, PackageID: issued.Object().ID, Delivery: string(issued.Delivery), FileName: issued.FileName(), Content: content}
}
