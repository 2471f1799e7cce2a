<?xml version="1.0" encoding="UTF-8"?>
<key_atoms format_version="1" length_unit="nm" time_unit="ps">
  <frame number="0" time="0">
    <leaflet name="upper" membrane="0">
      <atom number="2" name="PO4" resname="DPPC" resid="1" x="0.4000" y="0.4000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="14" name="PO4" resname="DPPC" resid="2" x="0.4000" y="1.2000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="26" name="PO4" resname="DPPC" resid="3" x="0.4000" y="2.0000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="38" name="PO4" resname="DPPC" resid="4" x="0.4000" y="2.8000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="50" name="PO4" resname="DPPC" resid="5" x="1.2000" y="0.4000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="62" name="PO4" resname="DPPC" resid="6" x="1.2000" y="1.2000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="74" name="PO4" resname="DPPC" resid="7" x="1.2000" y="2.0000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="86" name="PO4" resname="DPPC" resid="8" x="1.2000" y="2.8000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="98" name="PO4" resname="DPPC" resid="9" x="2.0000" y="0.4000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="110" name="PO4" resname="DPPC" resid="10" x="2.0000" y="1.2000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="122" name="PO4" resname="DPPC" resid="11" x="2.0000" y="2.0000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="134" name="PO4" resname="DPPC" resid="12" x="2.0000" y="2.8000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="146" name="PO4" resname="DPPC" resid="13" x="2.8000" y="0.4000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="158" name="PO4" resname="DPPC" resid="14" x="2.8000" y="1.2000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="170" name="PO4" resname="DPPC" resid="15" x="2.8000" y="2.0000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="182" name="PO4" resname="DPPC" resid="16" x="2.8000" y="2.8000" z="7.0000" time="0" area="0.640000" thickness="4.000000"/>
    </leaflet>
    <leaflet name="lower" membrane="0">
      <atom number="194" name="PO4" resname="DPPC" resid="17" x="0.4000" y="0.4000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="206" name="PO4" resname="DPPC" resid="18" x="0.4000" y="1.2000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="218" name="PO4" resname="DPPC" resid="19" x="0.4000" y="2.0000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="230" name="PO4" resname="DPPC" resid="20" x="0.4000" y="2.8000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="242" name="PO4" resname="DPPC" resid="21" x="1.2000" y="0.4000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="254" name="PO4" resname="DPPC" resid="22" x="1.2000" y="1.2000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="266" name="PO4" resname="DPPC" resid="23" x="1.2000" y="2.0000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="278" name="PO4" resname="DPPC" resid="24" x="1.2000" y="2.8000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="290" name="PO4" resname="DPPC" resid="25" x="2.0000" y="0.4000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="302" name="PO4" resname="DPPC" resid="26" x="2.0000" y="1.2000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="314" name="PO4" resname="DPPC" resid="27" x="2.0000" y="2.0000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="326" name="PO4" resname="DPPC" resid="28" x="2.0000" y="2.8000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="338" name="PO4" resname="DPPC" resid="29" x="2.8000" y="0.4000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="350" name="PO4" resname="DPPC" resid="30" x="2.8000" y="1.2000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="362" name="PO4" resname="DPPC" resid="31" x="2.8000" y="2.0000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
      <atom number="374" name="PO4" resname="DPPC" resid="32" x="2.8000" y="2.8000" z="3.0000" time="0" area="0.640000" thickness="4.000000"/>
    </leaflet>
  </frame>
</key_atoms>
