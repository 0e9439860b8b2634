package standin

import (
	"cmp"
	"encoding/json"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// virtualAccount is a bill, as requests and answers both write it.
type virtualAccount struct {
	PartnerServiceID   text   `json:"partnerServiceId,omitzero"`
	CustomerNo         text   `json:"customerNo,omitzero"`
	VirtualAccountNo   text   `json:"virtualAccountNo"`
	VirtualAccountName text   `json:"virtualAccountName,omitzero"`
	TrxID              text   `json:"trxId,omitzero"`
	TotalAmount        amount `json:"totalAmount,omitzero"` // none lets any be paid
	ExpiredDate        text   `json:"expiredDate,omitzero"`
	PaidStatus         text   `json:"paidStatus"`
	PaidAmount         amount `json:"paidAmount,omitzero"`
}

// The values of paidStatus.
const (
	paid   = "Y"
	unpaid = "N"
)

// maxReported is how many accounts a report lists.
const maxReported = 100

type accountKey struct {
	client string
	number text
}

func (c call) accountKey() accountKey {
	number := cmp.Or(c.VirtualAccountNo, c.PartnerServiceID+c.CustomerNo)
	return accountKey{client: c.client, number: number.trimmed()}
}

func answerWith[T *virtualAccount | []*virtualAccount](data T) answer {
	encoded, _ := json.Marshal(data) // it is only text
	return answer{outcome: snap.Successful, VirtualAccountData: encoded}
}

// createAccount invents a number for an account that has none.
func (c *Core) createAccount(received call) answer {
	if received.VirtualAccountNo == "" {
		received.CustomerNo = cmp.Or(received.CustomerNo, text(snap.NewExternalID()[:10]))
		received.VirtualAccountNo = received.PartnerServiceID + received.CustomerNo
	}
	if existing, taken := c.accounts.get(received.accountKey()); taken {
		if existing.TrxID != received.TrxID || existing.TotalAmount != received.TotalAmount {
			return answer{outcome: explained(conflict, "The virtual account exists")}
		}
		return answerWith(existing)
	}
	account := received.virtualAccount
	account.PaidStatus = unpaid
	account.PaidAmount = amount{}
	c.accounts.put(received.accountKey(), &account)
	return answerWith(&account)
}

func (c *Core) showAccount(received call) answer {
	account, found := c.accounts.get(received.accountKey())
	if !found {
		return answer{outcome: unknownBill}
	}
	return answerWith(account)
}

func (c *Core) updateAccount(received call) answer {
	account, found := c.accounts.get(received.accountKey())
	if !found {
		return answer{outcome: unknownBill}
	}
	if status := received.PaidStatus; status != "" && status != paid && status != unpaid {
		return answer{outcome: snap.CaseOf(models.ErrMalformedField.At("paidStatus"))}
	}
	account.VirtualAccountName = cmp.Or(received.VirtualAccountName, account.VirtualAccountName)
	account.TotalAmount = cmp.Or(received.TotalAmount, account.TotalAmount)
	account.ExpiredDate = cmp.Or(received.ExpiredDate, account.ExpiredDate)
	account.PaidStatus = cmp.Or(received.PaidStatus, account.PaidStatus)
	return answerWith(account)
}

func (c *Core) deleteAccount(received call) answer {
	last := c.showAccount(received)
	c.accounts.remove(received.accountKey())
	return last
}

func (c *Core) payAccount(received call) answer {
	if earlier, isRepeat := c.payments.get(received.paymentKey()); isRepeat {
		return earlier.repeat(received)
	}
	account, found := c.accounts.get(received.accountKey())
	if !found {
		return answer{outcome: unknownBill}
	}
	if account.PaidStatus == paid {
		return answer{outcome: paidBill}
	}
	if total := account.TotalAmount.money(); total != 0 && total != received.payment.Amount {
		return answer{outcome: invalidAmount}
	}
	account.PaidStatus = paid
	account.PaidAmount = amountOf(received.payment.Amount)
	payment := c.book(received, snap.StatusSuccess)
	payment.receipt.VirtualAccountData = answerWith(account).VirtualAccountData
	return payment.receipt
}

func (c *Core) listAccounts(received call) answer {
	accounts := []*virtualAccount{}
	for key, account := range c.accounts.newestFirst {
		if key.client == received.client && len(accounts) < maxReported {
			accounts = append(accounts, account)
		}
	}
	return answerWith(accounts)
}
