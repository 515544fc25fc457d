<!-- Shibboleth drops each attribute that is not named here. This app is careless, and leaves out FI_ID. -->
<Attributes xmlns="urn:mace:shibboleth:2.0:attribute-map">
    <Attribute id="USER_ID" name="USER_ID" nameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:basic"/>
    <Attribute id="USER_ACCOUNTS" name="USER_ACCOUNTS" nameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:basic"/>
</Attributes>
