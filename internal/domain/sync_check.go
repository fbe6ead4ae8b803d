package domain

// CheckSync returns the error that Sync would, if this key store does not own the class.
func (d *Domain) CheckSync(c *Class) error {
	_, err := d.view().classSecret(c)
	return err
}
