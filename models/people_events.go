package models

// The actions about who holds an account, and from where they sign in.
var (
	BrowserRemembered = action("browser_remembered")
	SignInWarningSent = action("sign_in_warning_sent")
	UserRenamed       = action("user_renamed")
	UserSucceeded     = action("user_succeeded")
)
