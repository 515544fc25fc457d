<!--
Debian's shibboleth2.xml, cut down to a sign-in, with plain HTTP allowed. ./run fills in the names between @ signs.
A file that is named without a folder is Debian's own, in /etc/shibboleth.
-->
<SPConfig xmlns="urn:mace:shibboleth:3.0:native:sp:config" clockSkew="180">
    <OutOfProcess logger="console.logger"/>
    <InProcess logger="console.logger"/>
    <UnixListener address="@RUN_DIR@/shibd.sock"/>

    <ApplicationDefaults entityID="@ENTITY_ID@" REMOTE_USER="USER_ID" homeURL="/dashboard">
        <Sessions lifetime="28800" timeout="3600" relayState="ss:mem" checkAddress="false" handlerSSL="false"
                  cookieProps="http" redirectLimit="exact">
            <SSO entityID="urn:mockidp:saml">SAML2</SSO>
            <Logout>SAML2 Local</Logout>
        </Sessions>
        <Errors supportContact="root@localhost"/>
        <MetadataProvider type="XML" validate="true" path="@RUN_DIR@/idp.xml"/>
        <AttributeExtractor type="XML" validate="true" reloadChanges="false" path="@RUN_DIR@/attribute-map.xml"/>
        <AttributeFilter type="XML" validate="true" path="attribute-policy.xml"/>
        <CredentialResolver type="File" key="@RUN_DIR@/sp.key" certificate="@RUN_DIR@/sp.pem"/>
    </ApplicationDefaults>

    <SecurityPolicyProvider type="XML" validate="true" path="security-policy.xml"/>
    <ProtocolProvider type="XML" validate="true" reloadChanges="false" path="protocols.xml"/>
</SPConfig>
