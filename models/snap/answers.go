package snap

import (
	"encoding/json"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// Currency is the only currency that Gerbang moves.
const Currency = "IDR"

// Amount is money on the wire.
type Amount struct {
	Value    string `json:"value"`
	Currency string `json:"currency"`
}

// IDR returns the wire form of an amount.
func IDR(amount models.Money) Amount {
	return Amount{Value: amount.String(), Currency: Currency}
}

// Answer is a response: its case, and the fields of its service.
type Answer struct {
	Case Case
	Body Body // nil if there is only the code and its message

	// PartnerReference is what the request log lists the request under.
	PartnerReference string

	// Reply, if set, is a backend's answer. It goes back as it is, in place of Case and Body.
	Reply *Reply
}

// Status returns the answer's HTTP status.
func (a Answer) Status() int {
	if a.Reply != nil {
		return a.Reply.Status
	}
	return a.Case.Status
}

// Code returns the answer's responseCode.
func (a Answer) Code(service models.Service) string {
	if a.Reply != nil {
		return a.Reply.Code()
	}
	return a.Case.Code(service)
}

// Body is the fields of one service's answer. Each such type embeds Result.
type Body interface {
	result() *Result
}

// Result is what every body begins with.
type Result struct {
	ResponseCode    string `json:"responseCode"`
	ResponseMessage string `json:"responseMessage"`
}

func (r *Result) result() *Result { return r }

// Encode returns the answer's body, with the code and the message of its case.
func (a Answer) Encode(service models.Service) []byte {
	if a.Reply != nil {
		return a.Reply.Body
	}
	body, _ := json.Marshal(a.coded(service)) // it is only text
	return body
}

func (a Answer) coded(service models.Service) Body {
	body := a.Body
	if body == nil {
		body = new(Result)
	}
	*body.result() = Result{ResponseCode: a.Case.Code(service), ResponseMessage: a.Case.Message}
	return body
}

// encrypted returns a customer's number or name as a client with that cipher
// gets it. The cipher may be nil.
func encrypted(cipher models.FieldCipher, field string) string {
	if cipher == nil || field == "" {
		return field
	}
	return cipher.Encrypt(field)
}

type tokenBody struct {
	Result
	AccessToken string `json:"accessToken"`
	TokenType   string `json:"tokenType"`
	ExpiresIn   string `json:"expiresIn"`
}

// TokenAnswer answers service 73.
func TokenAnswer(token string, lifetime time.Duration) Answer {
	body := &tokenBody{
		AccessToken: token,
		TokenType:   "Bearer",
		ExpiresIn:   strconv.Itoa(int(lifetime.Seconds())),
	}
	return Answer{Case: Successful, Body: body}
}

type packageBody struct {
	Result
	PackageID string `json:"packageId,omitempty"`
	Delivery  string `json:"delivery,omitempty"`
	FileName  string `json:"fileName,omitempty"`
	Content   []byte `json:"content,omitempty"`
}

// PackageAnswer hands a key package to a partner's system.
func PackageAnswer(issued models.KeyPackage, content []byte) Answer {
	body := &packageBody{
		PackageID: issued.Object().ID,
		Delivery:  string(issued.Delivery),
		FileName:  issued.FileName(),
		Content:   content,
	}
	return Answer{Case: Successful, Body: body}
}
