<parts>
  <part id="bike" price="400"><uses>wheel</uses><uses>frame</uses></part>
  <part id="wheel" price="60"><uses>spoke</uses></part>
  <part id="frame" price="150"/>
  <part id="spoke" price="1"/>
</parts>
