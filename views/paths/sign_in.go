package paths

import "github.com/gerbang-snap/gerbang/models"

// The pages of single sign-on and passkeys.
const (
	DirectorySignIn = "/sign-in/directory"
	DirectoryReturn = models.DirectoryReturnPath
	Bind            = "/account/bind"

	PasskeyChallenge = "/passkey-challenge"
	NewPasskey       = "/account/passkeys/new"
	RemovePasskey    = "/account/passkeys/remove"

	StaffSignIn     = "/staff/sign-in"
	EditStaffSignIn = "/staff/sign-in/edit"
)
