package snap

import (
	"cmp"
	"net/url"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// Grant is what service 74 exchanges: one of the two.
type Grant struct{ AuthCode, RefreshToken string }

// Grant reads the body of service 74.
func (r Request) Grant() (Grant, error) {
	var grant Grant
	f := fieldsOf(r.Body)
	kind := cmp.Or(f.text("grantType", 64), f.text("grant_type", 64))
	switch strings.ToUpper(kind) {
	case "":
		f.refuse(models.ErrMissingField.At("grantType"))
	case "AUTHORIZATION_CODE":
		f.require("authCode")
		grant.AuthCode = f.text("authCode", 256)
	case "REFRESH_TOKEN":
		f.require("refreshToken")
		grant.RefreshToken = f.text("refreshToken", 512)
	default:
		f.refuse(malformed("grantType", "Send AUTHORIZATION_CODE or REFRESH_TOKEN"))
	}
	return grant, f.err
}

// keepToLink aims an order at the linked wallet, whatever the client's default
// is. The body may name no other.
func keepToLink(f *fields, order *models.Order, linked string) {
	if order.Customer != linked {
		f.refuse(models.ErrOtherCustomer.At("customerNumber"))
	}
	order.Wallet = cmp.Or(order.Wallet, models.BuiltInWallet)
	if order.Wallet != models.BuiltInWallet {
		f.refuse(models.ErrOtherCustomer.At(WalletField))
	}
}

// Unbinding is the body of service 09. It may name a link by its id or by its
// customer token, in place of Authorization-Customer.
type Unbinding struct{ PartnerReference, MerchantID, LinkID, Token string }

// Unbinding reads the body of service 09, which may be empty.
func (r Request) Unbinding() (Unbinding, error) {
	if len(Minify(r.Body)) == 0 {
		return Unbinding{}, nil
	}
	f := fieldsOf(r.Body)
	unbinding := Unbinding{
		PartnerReference: f.text("partnerReferenceNo", 64),
		MerchantID:       f.text("merchantId", 64),
		LinkID:           f.text("linkId", 64),
		Token:            Bearer(f.text("tokenId", 2048)),
	}
	return unbinding, f.err
}

type customerTokenBody struct {
	Result
	AccessToken            string   `json:"accessToken"`
	TokenType              string   `json:"tokenType"`
	AccessTokenExpiryTime  string   `json:"accessTokenExpiryTime"`
	RefreshToken           string   `json:"refreshToken"`
	RefreshTokenExpiryTime string   `json:"refreshTokenExpiryTime"`
	AdditionalInfo         linkInfo `json:"additionalInfo"`
}

type linkInfo struct {
	LinkID string `json:"linkId,omitempty"`
	Scopes string `json:"scopes,omitempty"`
}

// CustomerTokenAnswer answers service 74.
func CustomerTokenAnswer(tokens models.CustomerTokens) Answer {
	body := &customerTokenBody{
		AccessToken:            tokens.Access,
		TokenType:              "Bearer",
		AccessTokenExpiryTime:  Timestamp(tokens.ExpiresAt),
		RefreshToken:           tokens.Refresh,
		RefreshTokenExpiryTime: Timestamp(tokens.RefreshExpiresAt),
		AdditionalInfo: linkInfo{
			LinkID: tokens.Reference,
			Scopes: models.Join(tokens.Scopes),
		},
	}
	return Answer{Case: Successful, Body: body}
}

type unbindingBody struct {
	Result
	ReferenceNo        string `json:"referenceNo,omitempty"`
	PartnerReferenceNo string `json:"partnerReferenceNo,omitempty"`
	MerchantID         string `json:"merchantId,omitempty"`
	LinkID             string `json:"linkId,omitempty"`
	UnlinkResult       string `json:"unlinkResult"`
}

// MaxLinkID is the longest linkId that DANA's Python and PHP SDKs take.
const MaxLinkID = 24

// UnbindingAnswer answers service 09. A link with a longer id has it as referenceNo alone.
func UnbindingAnswer(u Unbinding) Answer {
	body := &unbindingBody{
		ReferenceNo:        u.LinkID,
		PartnerReferenceNo: u.PartnerReference,
		MerchantID:         u.MerchantID,
		UnlinkResult:       "success",
	}
	if len(u.LinkID) <= MaxLinkID {
		body.LinkID = u.LinkID
	}
	return Answer{Case: Successful, Body: body, PartnerReference: u.PartnerReference}
}

var declined = Case{403, 15, "Transaction Not Permitted. The consumer declined"}

// Redirect answers service 10: it is where the consumer goes next. With no auth
// code, they have declined.
func Redirect(link models.LinkRequest, authCode string) string {
	outcome := Successful
	query := url.Values{"authCode": {authCode}}
	if authCode == "" {
		outcome = declined
		query = url.Values{"error": {"access_denied"}}
	}
	query.Set("responseCode", outcome.Code(models.ServiceAuthCode))
	query.Set("responseMessage", outcome.Message)
	query.Set("state", link.State)
	if strings.Contains(link.RedirectURL, "?") {
		return link.RedirectURL + "&" + query.Encode()
	}
	return link.RedirectURL + "?" + query.Encode()
}

// LinkingURL is where a partner sends a consumer, for service 10.
func LinkingURL(baseURL, clientID, redirectURL, scopes, state string) string {
	query := url.Values{
		"partnerId":   {clientID},
		"redirectUrl": {redirectURL},
		"scopes":      {scopes},
		"state":       {state},
	}
	return baseURL + Paths[models.ServiceAuthCode] + "?" + query.Encode()
}

// GrantBody is the body of service 74.
func GrantBody(grant Grant) []byte {
	if grant.AuthCode != "" {
		return encodePlainly(
			map[string]string{"grantType": "AUTHORIZATION_CODE", "authCode": grant.AuthCode},
		)
	}
	return encodePlainly(
		map[string]string{"grantType": "REFRESH_TOKEN", "refreshToken": grant.RefreshToken},
	)
}
